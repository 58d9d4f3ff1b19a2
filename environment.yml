# An environment with the official cyipopt. Install the package into it without its pip
# dependencies, so that cyipopt-wheels does not land beside that cyipopt:
#   conda env create -f environment.yml && conda activate msf && pip install --no-deps .
name: msf
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - cyipopt>=1.6
  - pip
  - pip:
      - casadi>=3.7.2,<4
      - cloudpickle>=3
      - control>=0.10.2,<0.11
      - filelock>=3.12
      - idaes-pse>=2.13,<3
      - matplotlib>=3.9
      - networkx>=3.2
      - numpy>=2.0
      - openpyxl>=3.1
      - pandas>=2.2.2
      - pint>=0.24.4
      - platformdirs>=3
      - pyomo>=6.10.1,<7
      - scipy>=1.14
      - tomlkit>=0.12
      - tqdm>=4.64
      # The extras test, lint and docs, which --no-deps leaves out.
      - asyncua>=2
      - CoolProp>=8
      - distributed>=2026.11
      - fluids
      - ht
      - hypothesis
      - ipykernel
      - nbclient
      - psutil
      - pyarrow>=18
      - pytest
      - pytest-xdist
      - import-linter
      - mypy
      - pre-commit
      - ruff
      - myst-nb>=1.2
      - sphinx>=8
      - sphinx-book-theme>=1.1
