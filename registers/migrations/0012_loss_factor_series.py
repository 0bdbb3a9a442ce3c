"""Store Line Loss Factors as series. Each row and past version keeps its id and submissions."""

import django.contrib.postgres.fields
import django.contrib.postgres.indexes
from django.db import migrations, models

#: With a plan made while the table was small, a load of many new series would read it for each.
FIND_OR_ADD = """
CREATE FUNCTION loss_factor_series_id(smallint[], numeric[]) RETURNS bigint
LANGUAGE plpgsql STRICT SET enable_seqscan = off AS $$
DECLARE
    found_id bigint;
BEGIN
    SELECT id INTO found_id FROM loss_factor_series WHERE factors = $2 AND periods = $1 LIMIT 1;
    IF found_id IS NULL THEN
        INSERT INTO loss_factor_series (periods, factors) VALUES ($1, $2)
        RETURNING id INTO found_id;
    END IF;
    RETURN found_id;
END $$;
"""

MOVE = """
INSERT INTO loss_factor_pieces (distributor, llf_id, settlement_date, id_base, submission_id,
    superseded_at, superseded_by, was_removed, series_id)
SELECT distributor, llf_id, settlement_date, id - settlement_period, submission_id,
    superseded_at, superseded_by, was_removed, loss_factor_series_id(
        array_agg(settlement_period ORDER BY settlement_period),
        array_agg(factor ORDER BY settlement_period))
FROM (
    SELECT id, submission_id, distributor, llf_id, settlement_date, settlement_period, factor,
        NULL AS superseded_at, NULL AS superseded_by, false AS was_removed
    FROM line_loss_factors
    UNION ALL
    SELECT id, submission_id, distributor, llf_id, settlement_date, settlement_period, factor,
        pgh_created_at, superseded_by, pgh_label = 'removed'
    FROM line_loss_factors_history
) AS versions GROUP BY 1, 2, 3, 4, 5, 6, 7, 8 ORDER BY 1, 2, 3, 4, 5, 6, 7, 8;
DROP TABLE line_loss_factors, line_loss_factors_history;
ANALYZE loss_factor_pieces, loss_factor_series (id);
"""

VIEWS = """
CREATE VIEW line_loss_factor_versions AS
SELECT id_base + settlement_period AS id, submission_id, distributor, llf_id, settlement_date,
    settlement_period, factor::numeric(18, 6), id_base, piece.id AS piece_id,
    superseded_at IS NULL AS is_current, superseded_at, superseded_by, was_removed
FROM loss_factor_pieces piece JOIN loss_factor_series series ON series.id = series_id,
    unnest(periods, factors) AS cell (settlement_period, factor);

CREATE VIEW line_loss_factors AS
SELECT id, submission_id, distributor, llf_id, settlement_date, settlement_period, factor, id_base
FROM line_loss_factor_versions WHERE is_current;

CREATE VIEW line_loss_factors_history AS
SELECT piece_id * 100 + settlement_period AS pgh_id, superseded_at AS pgh_created_at,
    CASE WHEN was_removed THEN 'removed' ELSE 'amended' END AS pgh_label, superseded_by,
    id, submission_id, distributor, llf_id, settlement_date, settlement_period, factor, id_base
FROM line_loss_factor_versions WHERE NOT is_current;
"""


class Migration(migrations.Migration):

    dependencies = [
        ('registers', '0011_code_in_force'),
    ]

    operations = [
        migrations.AlterModelOptions(
            name='linelossfactor',
            options={'managed': False, 'verbose_name_plural': 'Line Loss Factors'},
        ),
        migrations.AlterModelOptions(
            name='linelossfactorpastversion',
            options={'managed': False},
        ),
        migrations.CreateModel(
            name='LossFactorPiece',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('distributor', models.CharField(db_collation='C')),
                ('llf_id', models.CharField(db_collation='C')),
                ('settlement_date', models.DateField()),
                ('series_id', models.BigIntegerField()),
                ('id_base', models.BigIntegerField()),
                ('submission_id', models.BigIntegerField()),
                ('superseded_at', models.DateTimeField(null=True)),
                ('superseded_by', models.BigIntegerField(null=True)),
                ('was_removed', models.BooleanField(db_default=False)),
            ],
            options={
                'db_table': 'loss_factor_pieces',
                'indexes': [models.Index(fields=['distributor', 'llf_id', 'settlement_date'], name='pieces_by_key'), models.Index(fields=['settlement_date'], name='pieces_of_day'), models.Index(fields=['id_base'], name='pieces_by_id'), django.contrib.postgres.indexes.BrinIndex(autosummarize=True, fields=['submission_id'], name='pieces_of_submission'), models.Index(condition=models.Q(('superseded_by__isnull', False)), fields=['superseded_by'], name='pieces_superseded')],
            },
        ),
        migrations.CreateModel(
            name='LossFactorSeries',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('periods', django.contrib.postgres.fields.ArrayField(base_field=models.SmallIntegerField(), size=None)),
                ('factors', django.contrib.postgres.fields.ArrayField(base_field=models.DecimalField(decimal_places=6, max_digits=18), size=None)),
            ],
            options={
                'verbose_name_plural': 'loss factor series',
                'db_table': 'loss_factor_series',
                'indexes': [django.contrib.postgres.indexes.HashIndex(fields=['factors'], name='series_by_factors')],
            },
        ),
        migrations.RunSQL([FIND_OR_ADD]),
        migrations.RunSQL([MOVE, VIEWS]),
    ]
