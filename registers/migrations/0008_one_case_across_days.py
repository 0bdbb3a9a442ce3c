"""The cases of one cause become one case, which has an occurrence for each of them."""

import django.contrib.postgres.fields
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

MERGE = r"""
    CREATE TEMPORARY TABLE merging AS
    SELECT *, min(id) OVER cause AS kept_id, count(*) OVER cause AS parts
    FROM (
        SELECT *, regexp_replace(scope, ':\d{4}-\d\d-\d\d$', '') AS shared_scope,
            array_position(ARRAY['open', 'resolved', 'closed'], status) AS urgency
        FROM registers_case) AS old
    WINDOW cause AS (PARTITION BY shared_scope, kind, subject, party_id);
    CREATE INDEX ON merging (kept_id);
    ANALYZE merging;

    INSERT INTO registers_occurrence
        (case_id, scope, settlement_date, periods, mwh, message, status, former_case_id)
    SELECT kept_id, scope, settlement_date, periods, mwh, message, status, id FROM merging;

    -- A case opens once. All else in the stories is kept, with the day that it was about.
    DELETE FROM registers_caseevent event USING merging
    WHERE event.case_id = merging.id AND merging.id <> kept_id
        AND action = 'opened' AND text = '' AND author_id IS NULL;
    UPDATE registers_caseevent event
    SET case_id = kept_id, settlement_date = merging.settlement_date
    FROM merging WHERE event.case_id = merging.id AND parts > 1 AND action <> 'opened';
    UPDATE registers_caseevent event SET case_id = kept_id
    FROM merging WHERE event.case_id = merging.id AND merging.id <> kept_id;
    DELETE FROM registers_case WHERE id IN (SELECT id FROM merging WHERE id <> kept_id);

    -- If any of its days waited on BSCCo, so does the case.
    UPDATE registers_case kept SET (
        scope, status, settlement_date, last_date, day_count, mwh, message, periods, waiting_on,
        owner_id, opened_at
    ) = (
        WITH parts AS (SELECT * FROM merging WHERE kept_id = kept.id),
        counted AS (SELECT * FROM parts ORDER BY urgency FETCH FIRST ROW WITH TIES)
        SELECT min(shared_scope), min(status), min(settlement_date), max(settlement_date),
            count(DISTINCT settlement_date), sum(mwh),
            (SELECT message FROM counted ORDER BY settlement_date DESC LIMIT 1),
            ARRAY(SELECT DISTINCT unnest(periods) FROM counted ORDER BY 1),
            (SELECT waiting_on FROM counted
                ORDER BY array_position(ARRAY['analyst', 'panel', 'party'], waiting_on) LIMIT 1),
            (SELECT owner_id FROM parts WHERE owner_id IS NOT NULL
                ORDER BY urgency, id DESC LIMIT 1),
            (SELECT min(opened_at) FROM parts)
        FROM counted);

    DROP TABLE merging;
"""

RECORD_DECISIONS = """
    UPDATE registers_caseevent event
    SET author_id = claim.decided_by_id, text = trim(initcap(claim.status) || '. ' || claim.note)
    FROM registers_case decided JOIN registers_claim claim ON decided.scope = 'claim:' || claim.id
    WHERE event.case_id = decided.id AND event.action = 'closed' AND claim.status <> 'waiting';

    -- A table cannot be altered while it has checks pending.
    SET CONSTRAINTS ALL IMMEDIATE;
    SET CONSTRAINTS ALL DEFERRED;
"""


class Migration(migrations.Migration):

    dependencies = [
        ('registers', '0007_successions_and_confirmations'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Occurrence',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('scope', models.TextField(db_index=True)),
                ('settlement_date', models.DateField(null=True)),
                ('periods', django.contrib.postgres.fields.ArrayField(base_field=models.PositiveSmallIntegerField(), default=list, size=None)),
                ('mwh', models.DecimalField(decimal_places=6, default=0, max_digits=18)),
                ('message', models.TextField()),
                ('status', models.TextField(choices=[('open', 'Open'), ('resolved', 'Resolved'), ('closed', 'Closed')], default='open')),
                ('former_case_id', models.BigIntegerField(null=True, unique=True)),
            ],
        ),
        migrations.RemoveConstraint(
            model_name='case',
            name='one_case_per_cause',
        ),
        migrations.AddField(
            model_name='case',
            name='day_count',
            field=models.PositiveIntegerField(db_default=0, default=0, verbose_name='Settlement Days'),
        ),
        migrations.AddField(
            model_name='case',
            name='last_date',
            field=models.DateField(blank=True, null=True, verbose_name='Last Settlement Day'),
        ),
        migrations.AddField(
            model_name='caseevent',
            name='settlement_date',
            field=models.DateField(blank=True, null=True),
        ),
        migrations.AlterField(
            model_name='case',
            name='settlement_date',
            field=models.DateField(blank=True, null=True, verbose_name='First Settlement Day'),
        ),
        migrations.AddField(
            model_name='occurrence',
            name='case',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name='occurrences', to='registers.case'),
        ),
        migrations.AddConstraint(
            model_name='occurrence',
            constraint=models.UniqueConstraint(fields=('case', 'scope', 'settlement_date'), name='one_occurrence_per_day', nulls_distinct=False),
        ),
        migrations.RunSQL(MERGE, migrations.RunSQL.noop),
        migrations.RunSQL(RECORD_DECISIONS, migrations.RunSQL.noop),
        migrations.AddConstraint(
            model_name='case',
            constraint=models.UniqueConstraint(fields=('scope', 'kind', 'subject', 'party_id'), name='one_case_per_cause'),
        ),
    ]
