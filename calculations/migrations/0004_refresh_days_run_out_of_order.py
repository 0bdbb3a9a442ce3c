"""A day that was run out of order goes back to its furthest run, which may lack later changes."""

from django.db import migrations

#: Marks each such day for an indicative result, which also brings its exceptions up to date.
MARK_STALE = """
    WITH stages AS (SELECT ARRAY['II', 'SF', 'R1', 'R2', 'R3', 'RF', 'DF'] AS names)
    INSERT INTO calculations_staleday (settlement_date, change_id, noted_at)
    SELECT late.settlement_date, max(late.change_id), now()
    FROM stages, calculations_run late JOIN calculations_run further USING (settlement_date)
    WHERE late.status = 'published' AND further.status = 'published'
        AND late.change_id > further.change_id
        AND array_position(names, late.run_type) < array_position(names, further.run_type)
    GROUP BY late.settlement_date
    ON CONFLICT (settlement_date) DO NOTHING
"""


class Migration(migrations.Migration):
    dependencies = [("calculations", "0003_cautions_and_digests")]

    operations = [migrations.RunSQL(MARK_STALE, migrations.RunSQL.noop)]
