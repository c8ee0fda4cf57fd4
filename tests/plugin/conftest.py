# These need a built plug-in, and run only when they are named: see the Makefile.
collect_ignore = ["built", "foreign"]
