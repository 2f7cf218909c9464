"""How Python becomes machine code. No other package knows LLVM or the insides of Numba."""
