package fedpro

import "github.com/tidelock/tidelock/hla"

// The field of a CallRequest that holds each service's arguments. In the
// CallResponse its result has the next number, and an exception has 1.
const (
	doConnect                  number = 1
	doConnectWithCredentials   number = 2
	doConnectWithConfiguration number = 3
	doConnectWithBoth          number = 4
	doDisconnect               number = 5
	doCreate                   number = 6
	doCreateWithTime           number = 7
	doCreateWithModules        number = 8
	doCreateWithModulesAndTime number = 9
	doCreateWithMIM            number = 10
	doCreateWithMIMAndTime     number = 11
	doDestroy                  number = 12
	doListFederations          number = 13
	doListMembers              number = 14
	doJoin                     number = 15
	doJoinWithModules          number = 16
	doJoinWithName             number = 17
	doJoinWithNameAndModules   number = 18
	doResign                   number = 19
	doRegisterSyncPoint        number = 20
	doRegisterSyncPointWithSet number = 21
	doAchieveSyncPoint         number = 22

	doPublishObjectClass                 number = 35
	doUnpublishObjectClass               number = 36
	doPublishInteractionClass            number = 38
	doUnpublishInteractionClass          number = 39
	doSubscribeObjectClass               number = 43
	doSubscribeObjectClassPassively      number = 45
	doUnsubscribeObjectClass             number = 47
	doSubscribeInteractionClass          number = 49
	doSubscribeInteractionClassPassively number = 50
	doUnsubscribeInteractionClass        number = 51

	doReserveName             number = 56
	doRegisterObject          number = 60
	doRegisterObjectWithName  number = 61
	doUpdate                  number = 62
	doUpdateWithTime          number = 63
	doSendInteraction         number = 64
	doSendInteractionWithTime number = 65
	doDeleteObject            number = 68
	doDeleteObjectWithTime    number = 69
	doRequestUpdate           number = 71
	doRequestClassUpdate      number = 72

	doDivest             number = 78
	doOffer              number = 79
	doConfirmDivestiture number = 80
	doAcquire            number = 81
	doAcquireIfAvailable number = 82
	doDivestIfWanted     number = 84
	doCancelOffer        number = 85
	doCancelAcquisition  number = 86
	doQueryOwnership     number = 87
	doIsOwned            number = 88

	doEnableRegulation   number = 89
	doDisableRegulation  number = 90
	doEnableConstrained  number = 91
	doDisableConstrained number = 92
	doTimeAdvance        number = 93
	doNextMessage        number = 95
	doEnableAsynchronous number = 98
	doQueryGALT          number = 100
	doQueryTime          number = 101
	doQueryLookahead     number = 104

	doCreateRegion                  number = 109
	doCommitRegions                 number = 110
	doDeleteRegion                  number = 111
	doRegisterObjectIn              number = 112
	doRegisterObjectWithNameIn      number = 113
	doAssociate                     number = 114
	doUnassociate                   number = 115
	doSubscribeObjectClassIn        number = 116
	doUnsubscribeObjectClassIn      number = 118
	doSubscribeInteractionClassIn   number = 119
	doUnsubscribeInteractionClassIn number = 120
	doSendInteractionIn             number = 121
	doSendInteractionWithTimeIn     number = 122

	doGetFederateHandle         number = 124
	doGetFederateName           number = 125
	doGetObjectClassHandle      number = 126
	doGetObjectClassName        number = 127
	doGetKnownClass             number = 128
	doGetObjectHandle           number = 129
	doGetObjectName             number = 130
	doGetAttributeHandle        number = 131
	doGetAttributeName          number = 132
	doGetInteractionClassHandle number = 135
	doGetInteractionClassName   number = 136
	doGetParameterHandle        number = 137
	doGetParameterName          number = 138
	doGetTransportationHandle   number = 141
	doGetTransportationName     number = 142
	doGetDimensionHandle        number = 145
	doGetDimensionName          number = 146
	doGetDimensionBound         number = 147
	doGetRegionDimensions       number = 148
	doGetRangeBounds            number = 149
	doSetRangeBounds            number = 150
)

// doDescribe is Tidelock's own service, far from the standard's numbers. Its
// result is the JSON of embedded.RTI.Members.
const doDescribe number = 20000

// The field of a CallbackRequest that holds each callback's arguments.
const (
	onConnectionLost    number = 1
	onFederationsListed number = 2
	onMembersListed     number = 3
	onNoSuchFederation  number = 4
	onFederateResigned  number = 5
	onSyncRegistered    number = 6
	onSyncRefused       number = 7
	onSyncAnnounced     number = 8
	onSynchronized      number = 9

	onNameReserved      number = 26
	onNameRefused       number = 27
	onDiscovered        number = 30
	onReflected         number = 31
	onReflectedWithTime number = 32
	onReceived          number = 33
	onReceivedWithTime  number = 34
	onRemoved           number = 37
	onRemovedWithTime   number = 38
	onUpdateRequested   number = 41

	onOffered              number = 49
	onConfirmRequested     number = 50
	onAcquired             number = 51
	onUnavailable          number = 52
	onReleaseRequested     number = 53
	onAcquisitionCancelled number = 54
	onOwnerIs              number = 55
	onNotOwned             number = 56

	onRegulationOn  number = 58
	onConstrainedOn number = 59
	onGranted       number = 61
)

// Callbacks whose arguments are an object and its attributes, a time, or a label.
var (
	attributeCallbacks = map[hla.Kind]number{
		hla.UpdateRequested: onUpdateRequested, hla.Offered: onOffered, hla.ConfirmRequested: onConfirmRequested,
		hla.ReleaseRequested: onReleaseRequested, hla.Acquired: onAcquired,
	}
	timeCallbacks  = map[hla.Kind]number{hla.RegulationOn: onRegulationOn, hla.ConstrainedOn: onConstrainedOn, hla.Granted: onGranted}
	labelCallbacks = map[hla.Kind]number{
		hla.SyncRegistered: onSyncRegistered, hla.SyncRefused: onSyncRefused, hla.SyncAnnounced: onSyncAnnounced, hla.Synchronized: onSynchronized,
	}
)

// Values of ResignAction.
const (
	resignDelete                 = 1
	resignDeleteThenDivest       = 3
	resignCancelDeleteThenDivest = 4
)

const passwordCredential = "HLAplainTextPassword"
