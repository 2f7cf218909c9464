"""Every reader of an older format, and every older identity. No other package branches on a release."""
