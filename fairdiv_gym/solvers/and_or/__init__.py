"""The compiled search of a small game: can the adversary break a promise, within so many items?"""
