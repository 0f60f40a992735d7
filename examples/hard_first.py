"""A policy for a market, in plain Python."""

from dataclasses import dataclass

import matchbench as mb


@dataclass
class HardFirst(mb.MarketAlgorithm):
    """Serve a sensitised patient as soon as a newcomer makes that possible. All others wait for a match run."""

    every: float = 3

    def play(self, market: mb.Market, instance: mb.Instance) -> None:
        market.wake_at(market.start + self.every)
        for event in market.events("arrival", "alarm"):
            if event.kind == "alarm":
                market.match_run("transplants")
                market.wake_at(market.now + self.every)
                continue
            for exchange in market.exchanges(event.person):
                is_urgent = any(market.person(arc.patient).cpra >= 0.8 for arc in exchange)
                if is_urgent and market.propose(exchange):
                    break
