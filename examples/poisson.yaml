# Admissions per year of follow-up. South also reports its mean age, to adjust for case mix. All data are generated.
name: admissions
model: poisson
formula: admissions ~ age + sex + stage + log(marker) + offset(log(years))
data: data/internal.csv
variables:
  sex: { levels: [F, M] }
  stage: { levels: [I, II, III] }
weighting: random
studies:
  - name: north
    data: data/north.csv
    models:
      - formula: admissions ~ age + sex + stage + offset(log(years))
  - name: south
    data: data/south.csv
    means: [age]
    models:
      - formula: admissions ~ stage + offset(log(years))
