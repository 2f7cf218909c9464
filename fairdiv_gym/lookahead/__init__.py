"""What an item would do, whoever gets it: to the largest envy, to a soft potential, and to a forecast."""
