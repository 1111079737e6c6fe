"""A visitor's own data: a drawn datum, uploaded tables, and files to download and open."""
