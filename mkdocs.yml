site_name: sievelab
site_description: Simulation studies for high-dimensional variable selection
use_directory_urls: false  # so that the built site opens from disk
theme:
  name: material
  font: false
  features: [navigation.tabs, content.code.copy]
hooks: [docs/reference.py]
exclude_docs: "*.py*"
markdown_extensions: [tables, pymdownx.superfences, {toc: {permalink: true}}]
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/reference.py]
            docstring_style: numpy
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            separate_signature: true
            # Leaves out the hooks by which a study calls its parts.
            filters: ["!^_", "!^(check|stage|announce_kernels|call_with|parameters_of|takes_levels|in_study|as_fit)$"]
nav:
  - index.md
  - Tutorials:
      - tutorial.md
      - revision-round.md
      - examples.md
  - How-to guides:
      - installing.md
      - first-slurm-sweep.md
      - from-simdesign.md
      - python.md
      - fixing-a-method.md
      - adding-a-factor.md
      - browser.md
      - figures.md
      - supplement.md
      - estimation.md
      - importing.md
      - own-data.md
      - troubleshooting.md
  - Explanation:
      - concepts.md
      - which-method.md
      - signal-sets.md
      - groups.md
      - isolation.md
      - scheduling.md
      - performance.md
      - kernels.md
      - The papers:
          - verify.md
          - papers/becu-inference.md
          - papers/orthonormal-power.md
          - papers/becu-estimation.md
          - papers/wasserman-roeder.md
          - papers/nested-cv.md
          - papers/acsel.md
  - Reference:
      - studies.md
      - running.md
      - revising.md
      - r.md
      - clusters.md
      - methods.md
      - designs.md
      - models.md
      - analysis.md
      - reports.md
      - gallery.md
      - cube.md
      - api.md
      - commands.md
      - glossary.md
      - changelog.md
      - contributing.md
