from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("registers", "0007_successions_and_confirmations")]

    operations = [
        migrations.AddField(
            model_name="submission", name="sources_by_table", field=models.JSONField(null=True)
        ),
    ]
