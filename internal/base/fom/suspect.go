package fom

// Suspect starts the Detail of an Encounter_Complete whose result cannot be trusted. The reason follows.
const Suspect = "suspect: "
