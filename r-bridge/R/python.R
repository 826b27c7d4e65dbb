# Finding, running and installing the Python side.

no_python <- paste(
  "no Python with specreg was found; run specreg_setup() to install it,",
  "or specreg_setup(python = \"PATH\") to name one"
)

# This line runs when the package is installed, in its source folder, so it finds a clone.
clone <- if (file.exists("../specreg/rbridge/serve.py")) normalizePath("..")

state <- new.env()

python_in <- function(environment) {
  file.path(environment, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

own_environment <- function() file.path(tools::R_user_dir("specreg", "data"), "venv")

choice_file <- function() file.path(tools::R_user_dir("specreg", "config"), "python")

named_python <- function() {
  named <- c(getOption("specreg.python"), Sys.getenv("SPECREG_PYTHON"))
  if (any(nzchar(named))) named[nzchar(named)][1]
}

find_python <- function() {
  if (!is.null(named_python())) return(named_python())
  if (is.null(state$python)) state$python <- Find(has_engine, likely_pythons())
  state$python
}

likely_pythons <- function() {
  active <- Sys.getenv(c("VIRTUAL_ENV", "CONDA_PREFIX"))
  command <- Sys.which("specreg")
  paths <- c(
    if (file.exists(choice_file())) readLines(choice_file(), n = 1, warn = FALSE),
    python_in(c(active[nzchar(active)], file.path(clone, ".venv"), own_environment())),
    if (nzchar(command)) python_in(dirname(dirname(normalizePath(command)))),
    Sys.which(c("python3", "python"))
  )
  unique(unname(paths[file.exists(paths)]))
}

has_engine <- function(python) {
  passes(python, "import importlib.util as u; raise SystemExit(not u.find_spec('specreg'))")
}

# -P needs Python 3.11, as the engine does, so an older Python fails whatever the code.
passes <- function(python, code) {
  run_python(python, c("-P", "-c", code), stdout = FALSE, stderr = FALSE) == 0
}

run_python <- function(python, arguments, ...) {
  before <- Sys.getenv("LD_LIBRARY_PATH", NA)
  if (!is.na(before)) {
    on.exit(Sys.setenv(LD_LIBRARY_PATH = before))
    own <- setdiff(strsplit(before, ":", fixed = TRUE)[[1]], r_library_path())
    Sys.setenv(LD_LIBRARY_PATH = paste(own, collapse = ":"))
  }
  suppressWarnings(system2(path.expand(python), shQuote(arguments), ...))
}

# The folders that R's front end puts first, where a child would find the wrong libpython.
r_library_path <- function() {
  script <- file.path(R.home("etc"), "ldpaths")
  if (is.null(state$folders) && file.exists(script)) {
    code <- sprintf("unset LD_LIBRARY_PATH; . %s; echo \"$LD_LIBRARY_PATH\"", shQuote(script))
    state$folders <- unlist(strsplit(system(code, intern = TRUE), ":", fixed = TRUE))
  }
  state$folders
}

#' Find or install the engine
#'
#' Finds a Python that has specreg. If there is none, it installs specreg in a virtual
#' environment of its own, under [tools::R_user_dir()]. That needs Python 3.11 or later.
#'
#' The other functions find the engine by themselves, so call this only to install it, to choose
#' one, or to see which is in use. They look, in order, at the option `specreg.python`, the
#' variable `SPECREG_PYTHON`, the choice that this function saved, an active virtual or conda
#' environment, the `.venv` of the clone that this package was installed from, this package's own
#' environment, and the `PATH`. Under `specreg r` the engine is in R's own process.
#'
#' @param python A Python executable, or a virtual environment, that has specreg. The choice is
#'   saved for later sessions.
#' @param source What to install, even if an engine is found: the path of a clone, a wheel, or
#'   `"git+URL"`. By default it is the source that this R package was installed from.
#' @param install Whether to install the engine when none is found.
#' @return Invisibly, a list with the engine's `version`, its `python` and the `route` (`"hosted"`
#'   or `"child"`); `NULL` if there is none and `install` is `FALSE`.
#' @examples
#' specreg_setup(install = FALSE)
#' @export
specreg_setup <- function(python = NULL, source = NULL, install = TRUE) {
  python <- pack_path(python, "python")
  source <- pack_path(source, "source")
  if (!is.null(python) && !is.null(source)) fail("give `python` or `source`, not both")
  hosted <- is.function(getOption("specreg.engine"))
  if (!is.null(source)) {
    python <- install_engine(source)
  } else if (is.null(python) && !hosted && is.null(find_python())) {
    if (!isTRUE(install)) return(invisible(NULL))
    python <- install_engine(own_source())
  }
  if (!is.null(python)) choose_python(python)
  about <- c(engine("about"), route = if (hosted) "hosted" else "child")
  message(sprintf("specreg %s runs in %s%s", about$version, about$python,
                  if (hosted) ", in this process" else ""))
  invisible(about)
}

choose_python <- function(python) {
  if (dir.exists(python)) python <- python_in(python)
  state$python <- engine("about", python = python)$python
  dir.create(dirname(choice_file()), recursive = TRUE, showWarnings = FALSE)
  writeLines(state$python, choice_file())
  if (!is.null(named_python())) {
    message("The choice is saved, but SPECREG_PYTHON or options(specreg.python) comes first.")
  }
}

own_source <- function() {
  if (!is.null(clone) && dir.exists(clone)) return(clone)
  about <- utils::packageDescription("specreg")
  url <- switch(about$RemoteType %||% "",
    git2r = , xgit = about$RemoteUrl,
    github = sprintf("https://github.com/%s/%s", about$RemoteUsername, about$RemoteRepo),
    fail(paste("say what to install: specreg_setup(source = \"PATH\") for a clone,",
               "or specreg_setup(source = \"git+URL\")"), "specreg_no_engine")
  )
  paste0("git+", url, "@", about$RemoteSha)
}

install_engine <- function(source) {
  if (file.exists(source)) {
    source <- normalizePath(source)
  } else if (!startsWith(source, "git+")) {
    fail(sprintf("`source` must be a clone, a wheel or \"git+URL\", and there is no %s", source))
  }
  found <- Sys.which(c("python3", "python", paste0("python3.", 14:11)))
  base <- Find(function(python) passes(python, "import venv"), found[nzchar(found)]) %||%
    fail("the engine needs Python 3.11 or later; install it, and put it on the PATH",
         "specreg_no_engine")
  python <- python_in(own_environment())
  message(sprintf("Installing %s in %s", source, own_environment()))
  if (run_python(base, c("-m", "venv", own_environment())) != 0 ||
        run_python(python, c("-m", "pip", "install", "--quiet", "--upgrade", source)) != 0) {
    fail("the engine could not be installed; the lines above say why", "specreg_no_engine")
  }
  python
}
