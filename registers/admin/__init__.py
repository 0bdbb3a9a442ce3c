"""The analysts' console: Django's admin, drawn with the portal's own parts."""
