# `make test` checks the models in small scenarios. This adds the large ones: see docs/models.md.

.PHONY: models
models: $(BUILD)/tests/run
	LARGE_MODELS=1 $(BUILD)/tests/run --jobs $(or $(TEST_JOBS),2) --filter 'models/*'
