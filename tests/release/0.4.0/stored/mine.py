class Poorest:
    def allocate(self, state):
        return int(state.utilities.argmin())
