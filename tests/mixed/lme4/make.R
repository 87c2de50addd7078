# Writes the other files of this folder. Run here: Rscript make.R
suppressMessages(library(lmerTest))

# A row per model, response and coefficient, from the best of three optimisers.
fit_all <- function(d, models, responses) {
  rows <- NULL
  for (model in models) for (y in responses) {
    fits <- lapply(c("bobyqa", "Nelder_Mead", "nloptwrap"), function(optimizer)
      suppressWarnings(suppressMessages(lmer(
        as.formula(paste(y, "~", model[[1]])), d, REML = model[[2]],
        control = lmerControl(optimizer = optimizer)
      ))))
    criteria <- sapply(fits, function(fit) -2 * as.numeric(logLik(fit)))
    fit <- fits[[which.min(criteria)]]
    table <- coef(summary(fit))
    last <- tail(anova(fit), 1)
    rows <- rbind(rows, data.frame(
      formula = model[[1]], by_reml = model[[2]], response = y,
      coefficient = rownames(table), estimate = table[, 1], se = table[, 2],
      df = table[, 3], p = table[, 5], reml = min(criteria), residual_sd = sigma(fit),
      participant_sd = attr(VarCorr(fit)$participant, "stddev")[[1]],
      singular = isSingular(fit), last_term_F = last[["F value"]],
      last_term_df = last[["DenDF"]]
    ))
  }
  numbers <- sapply(rows, is.numeric)
  rows[numbers] <- signif(rows[numbers], 9)
  rows
}

# Clear variances, in many kinds of model.
set.seed(1)
d <- expand.grid(item = 1:24, participant = 1:16)
d <- d[runif(nrow(d)) > 0.15, ]
n <- nrow(d)
d$block <- (d$item + d$participant) %% 3
d$speaker <- sample(7, n, replace = TRUE)
d$c <- (d$item + d$participant %/% 2) %% 2 - 0.5
d$x <- round(rnorm(n, 3), 2)
d$f <- c("a", "b", "c")[sample(3, n, replace = TRUE)]
d$group <- ifelse(d$participant <= 6, "old", "young")
for (y in c("y0", "y1", "y2")) {
  by <- function(g, sd) rnorm(max(g), 0, sd)[g]
  d[[y]] <- round(
    0.3 * d$c + by(d$participant, 0.8) + d$c * by(d$participant, 0.9) +
      by(d$item, 0.6) + d$x * by(d$item, 0.3) + by(d$speaker, 0.5) +
      by(3 * d$participant + d$block, 0.6) + rnorm(n), 3
  )
}
write.csv(d, "trials.csv", row.names = FALSE, quote = FALSE)
models <- list(
  list("1 + c + (1 + c | participant) + (1 | item)", FALSE),
  list("1 + f + (1 | participant)", FALSE),
  list("1 + c + (1 | participant/block)", TRUE),
  list("1 + c + (1 + c | participant) + (1 | participant:block) + (1 | item)", TRUE),
  list("1 + c + (c | participant) + (1 | item) + (1 | speaker)", TRUE),
  list("1 + c * group + (1 + c | participant) + (1 | item)", TRUE),
  list("1 + x + (1 + x | participant) + (1 + x | item)", TRUE),
  list("c + (1 | item) + (0 + c | participant)", TRUE),
  list("1 + f + (1 + f || participant)", TRUE)
)
write.csv(fit_all(d, models, c("y0", "y1", "y2")), "fits.csv", row.names = FALSE)

# Variances from large to none, so that many fits are singular, and unequal counts.
set.seed(2)
d <- expand.grid(item = 1:30, participant = 1:14)
d <- d[runif(nrow(d)) > 0.04 * d$participant, ]
n <- nrow(d)
d$c <- (d$item + d$participant) %% 2 - 0.5
d$x <- round(rnorm(n), 2)
d$w <- round(rnorm(14), 2)[d$participant]
d$f <- c("a", "b", "c")[sample(3, n, replace = TRUE)]
sds <- expand.grid(slope = c(0.9, 0.3, 0), item = c(0.7, 0), participant = c(1, 0.1))
responses <- paste0("y", seq_len(nrow(sds)) - 1)
for (k in seq_along(responses)) {
  slopes <- function(g, values) values * by(g, sds$slope[k])
  d[[responses[k]]] <- round(
    0.4 * d$c + 0.2 * d$c * d$x + 0.3 * (d$f == "b") +
      by(d$participant, sds$participant[k]) + by(d$item, sds$item[k]) +
      slopes(d$participant, d$c) + slopes(d$participant, d$x / 2) +
      slopes(d$participant, d$f == "b") + slopes(d$participant, d$f == "c") +
      slopes(d$item, d$w / 2) + rnorm(n), 3
  )
}
write.csv(d, "weak_trials.csv", row.names = FALSE, quote = FALSE)
models <- list(
  list("1 + c + (1 | participant)", TRUE),
  list("1 + c + (1 + c | participant) + (1 | item)", TRUE),
  list("1 + c * x + (1 + c + x || participant) + (1 + w | item)", TRUE),
  list("1 + f + (1 + f | participant) + (1 | item)", TRUE),
  list("1 + f + (1 + c | participant) + (1 | item)", FALSE)
)
write.csv(fit_all(d, models, responses), "weak_fits.csv", row.names = FALSE)

packages <- c("lme4", "lmerTest", "Matrix")
versions <- sapply(packages, function(name) packageDescription(name)$Version)
writeLines(c(paste("R", getRversion()), paste(packages, versions)), "versions.txt")
