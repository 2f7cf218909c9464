"""Attacks under the models that leave something to chance, beside reference attacks; and the audit's time."""
