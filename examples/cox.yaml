# North reports hazard ratios, and south five-year survival by stage. All data are generated.
name: survival
model: cox
formula: Surv(years, died) ~ age + sex + stage + log(marker)
data: data/internal.csv
variables:
  sex: { levels: [F, M] }
  stage: { levels: [I, II, III] }
ties: efron
weighting: random
studies:
  - name: north
    data: data/north.csv
    models:
      - formula: Surv(years, died) ~ age + sex + stage
  - name: south
    data: data/south.csv
    baseline: scaled
    survival:
      - { subgroup: 'stage == "I"', time: 5 }
      - { subgroup: 'stage == "II"', time: 5 }
      - { subgroup: 'stage == "III"', time: 5 }
