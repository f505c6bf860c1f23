# Risks and time alive, in place of hazard ratios. South reports only on its older patients. All data are generated.
name: effects
model: cox
formula: Surv(years, died) ~ age + sex + stage + log(marker)
data: data/internal.csv
variables:
  sex: { levels: [F, M] }
  stage: { levels: [I, II, III] }
weighting: random
effects:
  - { name: Five-year risk, compare: { stage: [I, III] }, measure: difference, time: 5 }
  - { name: Years alive of the first five, compare: { stage: [I, III] }, measure: restricted-mean, time: 5 }
studies:
  - name: north
    data: data/north.csv
    models:
      - formula: Surv(years, died) ~ age + sex + stage
  - name: south
    data: data/south.csv
    models:
      - { formula: 'Surv(years, died) ~ sex + stage', subgroup: age >= 60 }
