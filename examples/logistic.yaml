# Two sites lack the marker, and report odds ratios from a model without it. All data are generated.
name: relapse
model: logistic
formula: relapse ~ age + sex + stage + log(marker)
data: data/internal.csv
variables:
  sex: { levels: [F, M] }
  stage: { levels: [I, II, III] }
weighting: random
studies:
  - name: north
    data: data/north.csv
    models:
      - formula: relapse ~ age + sex + stage
  - name: south
    data: data/south.csv
    models:
      - formula: relapse ~ age + sex + stage
