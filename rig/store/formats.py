"""The numbers of the stored formats. This module is light to import."""

FORMAT = 2  # the id of the newest revision in migrations/
LIGHT_FORMAT = 2  # the first that has the tables of light
VERSION_TABLE = "rigd_format"  # not Alembic's default, which another program on the same server may own
