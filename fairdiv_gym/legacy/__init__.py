"""Every reader of an older format, and every older identity. Each module brings what a release stored up to today's form."""
