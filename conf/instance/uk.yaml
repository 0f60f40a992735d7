_target_: matchbench.harness.instances.generators.pools.uk
_about_:
  summary: Synthetic kidney pool like the UK's, of n patients
  rule: >-
    Patients with one to four donors, drawn by blood group and cPRA as in the UK's programme, and far sparser than
    saidman. Donors' ages are uniform from 25 to 70. Without a cap the edges are two-way swaps, and with one they are
    arcs.
  source: Delorme, Garcia, Gondzio, Kalcsics, Manlove, Pettersson and Trimble (2022), with kep_solver's figures.
  parameters:
    n: The number of patients.
    crossmatch: drawn settles who suits whom now; probability leaves that as the edges' chances.
    seed: Draws the pool.
    altruists: Donors without a patient, who start chains.
    max_cycle: The most pairs in a cycle.
    max_chain: The most arcs in a chain.
n: 150
crossmatch: drawn
seed: 0
altruists: 0
max_cycle: null
max_chain: null
