# `make hooks` installs this. It calls the Makefile, so that the checks cannot drift apart.
repos:
  - repo: local
    hooks:
      - id: lint
        name: make lint
        entry: make --silent lint
        language: system
        pass_filenames: false
        files: \.(py|pyi|pyx|pxi|pxd|toml)$
