import { runR } from '../../../../test/support/r.js';

export const WRITERS = {
  ...Object.fromEntries([8, 10, 12, 13, 14, 15].map((v) => [`stata-${v}`, `write_dta(tagged, path, version = ${v})`])),
  ...Object.fromEntries(
    ['none', 'byte', 'zsav'].map((c) => [`spss-${c}`, `write_sav(declared, path, compress = "${c}")`]),
  ),
  ...Object.fromEntries([5, 8].map((v) => [`sas-${v}`, `write_xpt(sas, path, version = ${v}, name = "D")`])),
};

/** Writes awkward rows in each format, and returns what haven reads from each. */
export function written(folder, formats = Object.keys(WRITERS)) {
  return runR(
    `library(haven); set.seed(1); n <- 37
     d <- data.frame(real = c(NA, -0.1, 0, 1e-30, 1e30, rnorm(n - 5)), whole = c(1:(n - 2), NA, -200000L),
       word = rep_len(c("Zurich", "", "a b", "Oslo"), n), day = as.Date("1955-03-01") + c(NA, 701 * 2:n),
       moment = as.POSIXct("2015-01-31 06:00", tz = "UTC") + 43200 * 1:n)
     d$stage <- labelled(rep_len(c(3, 1, 2), n), c(low = 1, medium = 2, high = 3))
     tagged <- d; tagged$real[7:8] <- tagged_na("a", "z")
     sas <- zap_labels(d); sas$real[7:8] <- tagged_na("A", "Z")
     declared <- d
     declared$a_long_name <- labelled_spss(rep_len(c(20.5, 99, -8, -1, 31), n), c(refused = 99), 99, c(-9, -1))
     declared$letter <- labelled_spss(rep_len(c("m", "f", "u"), n), c(Female = "f", Male = "m"), "u")
     declared$note <- rep_len(c(strrep("ab", 300), "short"), n)
     declared$last <- 1:n
     plain <- function(x) {
       if (inherits(x, "POSIXct")) return(as.numeric(x) / 86400)
       if (inherits(x, "Date")) return(as.numeric(x))
       if (is.labelled(x)) x <- if (all(na.omit(x) %in% attr(x, "labels"))) as.character(as_factor(x)) else zap_labels(x)
       if (is.character(x)) x[x == ""] <- NA
       as.vector(x)
     }
     sapply(names(input$writers), simplify = FALSE, function(format) {
       path <- file.path(input$folder, format)
       if (format %in% c("stata-14", "stata-15")) tagged$note <- rep_len(c(strrep("ab", 1100), "short"), n)
       eval(parse(text = input$writers[[format]]))
       read <- switch(sub("-.*", "", format), stata = read_dta, spss = read_sav, sas = read_xpt)(path)
       lapply(read[names(read) != "note" | grepl("spss", format)], plain)
     })`,
    { folder, writers: Object.fromEntries(formats.map((format) => [format, WRITERS[format]])) },
  );
}
