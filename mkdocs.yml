site_name: gemcmc
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, toc.integrate]
markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - Tasks:
      - one-sample.md
      - Two designs: two-designs.md
      - An accelerated test: accelerated-tests.md
      - warranty.md
      - Field data: field-data.md
      - papers.md
  - Reference:
      - data.md
      - files.md
      - models.md
      - regression.md
      - priors.md
      - engines.md
      - answers.md
      - checking.md
      - plots.md
      - existence.md
      - diagnostics.md
      - studies.md
      - calibration.md
      - command-line.md
      - saved-fits.md
      - api.md
  - Evidence and internals:
      - performance.md
      - validation.md
      - algorithms.md
      - existence-rules.md
      - architecture.md
