class Recent:
    def __init__(self):
        self.seen = []

    def allocate(self, state):
        self.seen.append(state.item.sum() + state.rng.random())
        return int(sum(self.seen)) % state.n_agents
