"""People, the teams they belong to, and how they and their programs sign in."""
