# Figures typed in as a paper or a registry would print them. The figures are made up, and the data generated.
name: survival-from-publications
model: cox
formula: Surv(years, died) ~ age + sex + stage + log(marker)
data: data/internal.csv
variables:
  sex: { levels: [F, M] }
  stage: { levels: [I, II, III] }
weighting: random
studies:
  - name: cohort-paper
    n: 2400
    models:
      - formula: Surv(years, died) ~ age + stage
        estimates:
          age: { estimate: 0.024, se: 0.003 }
          stageII: { ratio: 1.7, ci: [1.45, 2.0] }
          stageIII: { ratio: 2.9, ci: [2.5, 3.4] }
  - name: registry-table
    n: 8000
    means: { age: 64 }
    survival:
      - { subgroup: 'sex == "F"', time: 5, estimate: 0.45 }
      - { subgroup: 'sex == "M"', time: 5, estimate: 0.39 }
