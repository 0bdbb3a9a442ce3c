"""The audit trail, with a plain trigger: pgtrigger's can be switched off from a query."""

from django.db import migrations, models
from django.db.models.functions import Now

APPEND_ONLY = """
CREATE FUNCTION refuse_to_rewrite() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'The audit trail can only be added to';
END $$;

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON settlement_portal_auditevent
FOR EACH STATEMENT EXECUTE FUNCTION refuse_to_rewrite();
"""

KINDS = [
    ("sign_in", "Sign In"),
    ("failed_sign_in", "Failed Sign In"),
    ("sign_out", "Sign Out"),
    ("export", "Export"),
    ("action", "Action"),
    ("command", "Command"),
]


class Migration(migrations.Migration):
    initial = True

    operations = [
        migrations.CreateModel(
            name="AuditEvent",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(db_default=Now(), db_index=True)),
                ("kind", models.CharField(choices=KINDS, max_length=20)),
                ("username", models.TextField(blank=True, db_index=True)),
                ("subject", models.TextField(blank=True)),
                ("detail", models.JSONField(blank=True, default=dict)),
                ("address", models.TextField(blank=True)),
                ("request_id", models.TextField(blank=True)),
            ],
            options={"default_permissions": ["view"]},
        ),
        migrations.RunSQL([APPEND_ONLY]),
    ]
