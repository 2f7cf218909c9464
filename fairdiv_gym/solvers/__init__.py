"""Exact answers: long games of two agents by backward induction, and small games of any number, with their proofs."""
