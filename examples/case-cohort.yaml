# The marker was measured on a weighted sample of north's own patients. The whole cohort gives a summary without it.
name: case-cohort
model: cox
formula: Surv(years, died) ~ age + sex + stage + log(marker)
data: data/north-sample.csv
sampling: { weights: weight, strata: died }
variables:
  sex: { levels: [F, M], label: Sex, labels: { F: female, M: male } }
  stage: { levels: [I, II, III], label: Stage }
  age: { label: Age }
  marker: { label: Marker }
describe: true
predictions:
  - { name: low marker, values: { age: 60, sex: F, stage: II, marker: 0.7 }, time: 5 }
  - { name: high marker, values: { age: 60, sex: F, stage: II, marker: 2.5 }, time: 5 }
studies:
  - name: north
    data: data/north.csv
    overlap: all
    models:
      - formula: Surv(years, died) ~ age + sex + stage
