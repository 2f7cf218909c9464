"""All that loads, copies, identifies, compiles or checks a user's object."""
