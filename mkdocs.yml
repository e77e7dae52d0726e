site_name: Dockprice
site_dir: out/site
dev_addr: 127.0.0.1:8000
strict: true
use_directory_urls: false  # Links then work in files that are opened from the disk.
extra_css: [site.css]
hooks: [manual/hooks.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false  # Nothing is loaded from the internet.
  features: [content.code.copy, navigation.footer, navigation.sections]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [shared]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_if_no_docstring: true
            show_signature_annotations: true
            separate_signature: true
            members_order: source
            docstring_options: {warnings: false}
nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Worked example: worked-example.md
      - workspace.md
      - web.md
      - glossary.md
  - Guides:
      - guides/peak.md
      - guides/close-a-dock.md
      - guides/erp.md
      - guides/buying-system.md
      - guides/weekly.md
      - guides/deploy.md
      - upgrading.md
  - In detail:
      - schedule.md
      - chance.md
      - replay.md
      - erp.md
      - morning.md
      - exports.md
      - estimation.md
      - durations.md
      - tables.md
      - files.md
      - commands.md
      - report.md
      - tracking.md
      - emulation.md
      - services.md
      - runbook.md
  - Reference:
      - Tables: reference/tables.md
      - Layouts: layouts.md
      - Commands: reference/commands.md
      - Python: reference/python.md
      - HTTP: reference/http.md
      - Messages: reference/messages.md
  - Background:
      - model.md
      - search.md
      - backtest.md
      - measurements.md
      - architecture.md
      - contributing.md
not_in_nav: examples/
