# Writes type3.csv from trials.csv. Run here: Rscript type3.R
suppressMessages(library(lmerTest))
d <- read.csv("trials.csv")
d$side <- ifelse(d$c > 0, "right", "left")
d$part <- paste0("p", d$block)
rows <- NULL
for (formula in c(
  "f * side + (1 + side | participant) + (1 | item)",
  "f * side * group + (1 + side | participant) + (1 | item)",
  "f * part + x + (1 | participant)"
)) for (y in c("y0", "y1", "y2")) {
  table <- anova(lmer(as.formula(paste(y, "~", formula)), d), type = 3)
  rows <- rbind(rows, data.frame(
    formula = formula, response = y, term = rownames(table), numerator_df = table$NumDF,
    df = signif(table$DenDF, 7), F = signif(table[["F value"]], 7)
  ))
}
write.csv(rows, "type3.csv", row.names = FALSE)
