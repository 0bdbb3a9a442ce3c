from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("registers", "0008_one_case_across_days")]

    operations = [
        migrations.AddField(
            model_name="submission", name="sources_by_table", field=models.JSONField(null=True)
        ),
    ]
