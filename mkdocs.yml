site_name: hubplan
site_description: Design parcel networks from raw statistics tables
use_directory_urls: false  # so that its pages also open from a folder; search needs a web server

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

extra_css: [site.css]
plugins: [search]
hooks: [tools/site_hooks.py]

markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}

validation:
  nav: {omitted_files: warn}
  links: {anchors: warn, unrecognized_links: warn}

nav:
  - index.md
  - Tutorial: [tutorial.md]
  - How-to guides:
      - logs.md
      - files.md
      - roads.md
      - sources.md
      - carriers.md
      - limits.md
      - futures.md
      - report.md
      - sql.md
      - python.md
      - operations.md
      - refresh.md
  - Reference:
      - study.md
      - reference/inputs.md
      - reference/settings.md
      - formats.md
      - reference/commands.md
      - reference/results.md
      - reference/python.md
      - glossary.md
  - Explanation:
      - model.md
      - formulation.md
      - solver.md
      - paper.md
      - benchmarks.md
      - architecture.md
      - adding-a-rule.md
