# No central rows. Two sites have every variable, and a third reports a model without blood pressure. All data are generated.
name: consortium
model: logistic
formula: relapse ~ age + sex + stage + pressure
subset: age >= 40
variables:
  sex: { levels: [F, M] }
  stage: { levels: [I, II, III] }
predictions:
  - { name: typical, values: { age: 60, sex: F, stage: II, pressure: 130 } }
studies:
  - { name: central, data: data/internal.csv }
  - { name: north, data: data/north.csv }
  - name: south
    data: data/south.csv
    models:
      - formula: relapse ~ age + sex + stage
