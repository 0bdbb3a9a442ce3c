from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("settlement_portal", "0001_audit_trail")]

    operations = [
        migrations.CreateModel(
            name="Installation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("identity", models.TextField()),
                ("store_url", models.TextField(blank=True)),
                ("release", models.TextField()),
            ],
            options={"default_permissions": ()},
        )
    ]
