"""The REST API. Its views only translate: operations check and save, and querysets say who sees."""
