# The steps of .ci/run. None needs another, so they may run side by side, the longest first.

include Makefile

# On another Postgres: the loads and answers of the quick tier, and the tests that are about SQL.
ON_POSTGRES := $(BIN)/pytest --quiet --hypothesis-profile=quick \
	-m "uses_postgres and (sql or (quick and not system))"

.PHONY: ci oldest-postgres newest-postgres newest-python windows-programs wheels

ci: test test-system lint bench newest-python oldest-postgres newest-postgres soak soak-up month \
	lint-pages windows-programs wheels

oldest-postgres: install-dev
	.ci/with-postgres /usr/lib/postgresql/15/bin $(ON_POSTGRES)

newest-postgres: install-dev
	.ci/with-postgres $(CONDA_PROGRAMS) $(ON_POSTGRES)

newest-python windows-programs wheels: install-dev
	.ci/$@
