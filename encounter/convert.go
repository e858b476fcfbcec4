package encounter

import "github.com/tidelock/tidelock/encounter/internal/core"

// The packages below this one cannot import its exported types, so they have
// records of their own. These functions convert between the two.

func convert[A, B any](list []A, one func(A) B) []B {
	if list == nil {
		return nil
	}
	converted := make([]B, len(list))
	for i, a := range list {
		converted[i] = one(a)
	}
	return converted
}

func exportPlay(p *core.Play) *Play {
	return &Play{
		Key: p.Key, Sample: p.Sample, End: p.End, Suspect: p.Suspect,
		Actuations: convert(p.Actuations, func(a core.Actuation) Actuation { return Actuation(a) }),
		Visits:     convert(p.Visits, func(v core.ReportedVisit) Visit { return Visit(v) }),
	}
}

func importPlay(p Play) *core.Play {
	return &core.Play{
		Key: p.Key, Sample: p.Sample, End: p.End, Suspect: p.Suspect,
		Actuations: convert(p.Actuations, func(a Actuation) core.Actuation { return core.Actuation(a) }),
		Visits:     convert(p.Visits, func(v Visit) core.ReportedVisit { return core.ReportedVisit(v) }),
	}
}
