"""The REST API."""

API_APPS = ["rest_framework", "drf_spectacular"]

API_JSON_BYTES = 20_000_000
API_UPLOAD_BYTES = 250_000_000

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "settlement_portal.accounts.authentication.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_PARSER_CLASSES": ["settlement_portal.api.common.parsing.ExactJsonParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "settlement_portal.api.common.parsing.AnyAccept",
    "DEFAULT_METADATA_CLASS": None,
    "DEFAULT_THROTTLE_CLASSES": [
        "settlement_portal.api.common.parsing.RequestThrottle",
        "settlement_portal.api.common.parsing.WriteThrottle",
    ],
    "DEFAULT_THROTTLE_RATES": {"requests": "1200/minute", "writes": "300/minute"},
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "settlement_portal.api.common.base.answer_error",
    "URL_FORMAT_OVERRIDE": None,
}

SPECTACULAR_SETTINGS = {
    "TITLE": "Settlement Portal",
    "DESCRIPTION": "Registers and settlement results of the GB Balancing and Settlement Code.",
    "VERSION": "1",
    "DISABLE_DOCSTRING_DESCRIPTIONS": True,
    "COMPONENT_SPLIT_REQUEST": True,
    # Choices stay inline: many tables have a `type` or a `status`, each with its own.
    "POSTPROCESSING_HOOKS": [],
    "ENUM_GENERATE_CHOICE_DESCRIPTION": False,
}
