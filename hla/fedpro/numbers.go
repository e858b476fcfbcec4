package fedpro

import (
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/internal/served"
)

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

	doRequestSave         number = 23
	doRequestSaveWithTime number = 24
	doBeginSave           number = 25
	doSaveComplete        number = 26
	doSaveNotComplete     number = 27
	doAbortSave           number = 28
	doRequestRestore      number = 30
	doRestoreComplete     number = 31
	doRestoreNotComplete  number = 32
	doAbortRestore        number = 33

	doPublishDirected              number = 40
	doUnpublishAllDirected         number = 41
	doUnpublishDirected            number = 42
	doSubscribeDirected            number = 52
	doSubscribeDirectedUniversally number = 53
	doUnsubscribeAllDirected       number = 54
	doUnsubscribeDirected          number = 55
	doSendDirected                 number = 66
	doSendDirectedWithTime         number = 67

	doPublishObjectClass                 number = 35
	doUnpublishObjectClass               number = 36
	doUnpublishAttributes                number = 37
	doPublishInteractionClass            number = 38
	doUnpublishInteractionClass          number = 39
	doSubscribeObjectClass               number = 43
	doSubscribeObjectClassPassively      number = 45
	doUnsubscribeObjectClass             number = 47
	doUnsubscribeAttributes              number = 48
	doSubscribeInteractionClass          number = 49
	doSubscribeInteractionClassPassively number = 50
	doUnsubscribeInteractionClass        number = 51

	doReserveName             number = 56
	doReleaseName             number = 57
	doReserveNames            number = 58
	doReleaseNames            number = 59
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

	doEnableRegulation     number = 89
	doDisableRegulation    number = 90
	doEnableConstrained    number = 91
	doDisableConstrained   number = 92
	doTimeAdvance          number = 93
	doTimeAdvanceAvailable number = 94
	doNextMessage          number = 95
	doNextMessageAvailable number = 96
	doEnableAsynchronous   number = 98
	doDisableAsynchronous  number = 99
	doQueryGALT            number = 100
	doQueryTime            number = 101
	doQueryLITS            number = 102
	doModifyLookahead      number = 103
	doQueryLookahead       number = 104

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
	doGetOrderType              number = 139
	doGetOrderName              number = 140
	doGetTransportationHandle   number = 141
	doGetTransportationName     number = 142
	doGetDimensionHandle        number = 145
	doGetDimensionName          number = 146
	doGetDimensionBound         number = 147
	doGetRegionDimensions       number = 148
	doGetRangeBounds            number = 149
	doSetRangeBounds            number = 150

	// A switch that can be set has the next number for that.
	doGetClassAdvisory       number = 156
	doGetAttributeAdvisory   number = 158
	doGetScopeAdvisory       number = 160
	doGetInteractionAdvisory number = 162
	doGetConveyRegions       number = 164
	doGetResignDirective     number = 166
	doSetResignDirective     number = 167
	doGetServiceReporting    number = 168
	doGetExceptionReporting  number = 170
	doGetReportsToFile       number = 172
	doGetAutoProvide         number = 174
	doGetNonRegulatedGrant   number = 178
)

// doDescribe is Tidelock's own service, far from the standard's numbers. Its
// result is the JSON of embedded.RTI.Members.
const doDescribe number = 20000

// unitField is Tidelock's own field in the result of joining: the nanoseconds that integer time counts, if the FOM says.
const unitField number = 20000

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

	onSaveInitiated         number = 10
	onSaveInitiatedWithTime number = 11
	onSaved                 number = 12
	onNotSaved              number = 13
	onRestoreAccepted       number = 15
	onRestoreRefused        number = 16
	onRestoreBegun          number = 17
	onRestoreInitiated      number = 18
	onRestored              number = 19
	onNotRestored           number = 20

	onRegistrationOn  number = 22
	onRegistrationOff number = 23
	onInteractionsOn  number = 24
	onInteractionsOff number = 25
	onInScope         number = 39
	onOutOfScope      number = 40
	onUpdatesOn       number = 42
	onUpdatesOff      number = 44

	onNameReserved      number = 26
	onNameRefused       number = 27
	onNamesReserved     number = 28
	onNamesRefused      number = 29
	onDiscovered        number = 30
	onReflected         number = 31
	onReflectedWithTime number = 32
	onReceived          number = 33
	onReceivedWithTime  number = 34
	onDirected          number = 35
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
	// The client passes no advisory on.
	advisories = map[hla.Kind]number{
		served.RegistrationOn: onRegistrationOn, served.RegistrationOff: onRegistrationOff, served.InteractionsOn: onInteractionsOn, served.InteractionsOff: onInteractionsOff,
		served.InScope: onInScope, served.OutOfScope: onOutOfScope, served.UpdatesOn: onUpdatesOn, served.UpdatesOff: onUpdatesOff,
	}
	timeCallbacks  = map[hla.Kind]number{hla.RegulationOn: onRegulationOn, hla.ConstrainedOn: onConstrainedOn, hla.Granted: onGranted}
	labelCallbacks = map[hla.Kind]number{
		hla.SyncRegistered: onSyncRegistered, hla.SyncRefused: onSyncRefused, hla.SyncAnnounced: onSyncAnnounced, hla.Synchronized: onSynchronized,
	}
)

// Values of ResignAction.
const (
	resignDivest = iota
	resignDelete
	resignCancel
	resignDeleteThenDivest
	resignCancelDeleteThenDivest
	resignNoAction
)

// Values of SaveFailureReason and RestoreFailureReason. Any other reads as the first.
var (
	saveFailures    = []error{served.ErrUnable, served.ErrReported, served.ErrResigned, served.ErrUnable, served.ErrUnable, served.ErrAborted}
	restoreFailures = []error{served.ErrUnable, served.ErrReported, served.ErrResigned, served.ErrUnable, served.ErrAborted}
)

// lacking names the standard's services that the server does not have.
var lacking = map[number]string{
	29: "queryFederationSaveStatus", 34: "queryFederationRestoreStatus",
	44: "subscribeObjectClassAttributes with an update rate", 46: "subscribeObjectClassAttributesPassively with an update rate",
	70: "localDeleteObjectInstance", 73: "requestAttributeTransportationTypeChange", 74: "changeDefaultAttributeTransportationType",
	75: "queryAttributeTransportationType", 76: "requestInteractionTransportationTypeChange", 77: "queryInteractionTransportationType",
	83: "attributeOwnershipReleaseDenied", 97: "flushQueueRequest", 105: "retract",
	106: "changeAttributeOrderType", 107: "changeDefaultAttributeOrderType", 108: "changeInteractionOrderType",
	117: "subscribeObjectClassAttributesWithRegions with an update rate", 123: "requestAttributeValueUpdateWithRegions",
	133: "getUpdateRateValue", 134: "getUpdateRateValueForAttribute",
	143: "getAvailableDimensionsForObjectClass", 144: "getAvailableDimensionsForInteractionClass",
	151: "normalizeServiceGroup", 152: "normalizeFederateHandle", 153: "normalizeObjectClassHandle",
	154: "normalizeInteractionClassHandle", 155: "normalizeObjectInstanceHandle",
}

const passwordCredential = "HLAplainTextPassword"
