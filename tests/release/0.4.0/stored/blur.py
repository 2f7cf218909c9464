def blur(values, rng):
    return values.round()
