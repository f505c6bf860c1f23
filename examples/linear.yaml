# Two sites lack the marker, and each reports the model that it can fit. All data are generated.
name: blood-pressure
model: linear
formula: pressure ~ age + sex + stage + log(marker)
data: data/internal.csv
variables:
  sex: { levels: [F, M] }
  stage: { levels: [I, II, III] }
weighting: random
studies:
  - name: north
    data: data/north.csv
    models:
      - formula: pressure ~ age + sex + stage
  - name: south
    data: data/south.csv
    models:
      - formula: pressure ~ age + sex
