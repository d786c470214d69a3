"""The rules that the search must watch, each under its name. It may break a limit, at a penalty."""
