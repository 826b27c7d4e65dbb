# Lint all R code, from the root of a clone. The rules are in .lintr.

# The cross-check's files share one environment, so lintr must know all their names.
checks <- list.files("specreg/rbridge/checks", full.names = TRUE)
shared <- attach(NULL, name = "checks")
for (file in sort(checks, method = "radix")) sys.source(file, shared)
sys.source("r-bridge/tests/testthat/helper.R", shared)

others <- list.files(c("r-bridge", "scripts"), "[.]R$", full.names = TRUE, recursive = TRUE)
files <- c(checks, others)
options(lintr.linter_file = normalizePath(".lintr"))
found <- Filter(length, lapply(files, lintr::lint))
for (lints in found) print(lints)
cat(sum(lengths(found)), "lints in", length(files), "files\n")
quit(status = length(found) > 0)
